"""The Stimela cabs, in cabs.yml, and the CWL tools, in the folder cwl.

This package has no code. `make workflows` writes its files from the command's options.

Other packages import only the package itself.
"""
