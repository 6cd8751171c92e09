"""One reconstruction: check its inputs, cut the batch into blocks, solve those, and label the images."""
