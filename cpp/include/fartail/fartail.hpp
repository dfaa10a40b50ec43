// The whole public API. Names in fartail::detail are private and may change.
#pragma once

#include "fartail/arrays.hpp"
#include "fartail/calibration.hpp"
#include "fartail/cancel.hpp"
#include "fartail/config.hpp"
#include "fartail/errors.hpp"
#include "fartail/estimate.hpp"
#include "fartail/gaussian.hpp"
#include "fartail/mixtures.hpp"
#include "fartail/models.hpp"
#include "fartail/options.hpp"
#include "fartail/portfolio.hpp"
#include "fartail/pricing.hpp"
#include "fartail/settings.hpp"
#include "fartail/version.hpp"
