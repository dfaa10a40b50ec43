"""The public normal mixture. It lies above the copulas, since it hands one out."""
