"""H5parm files, as DP3 and LoSoTo write them."""
