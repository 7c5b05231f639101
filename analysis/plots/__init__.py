"""The plots, as SVG. They come out the same to the byte from the same runs."""
