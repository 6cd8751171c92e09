# Your settings: only what differs from the defaults. Run them with
#
#     recon reproduce . report --configfile config/mine.yaml
#
# Remove the # before the lines that you want.

# paper: {angles: 120}
# seed: 1
