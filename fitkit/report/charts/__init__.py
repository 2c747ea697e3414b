"""One description of a plot, and the two ways to draw it: as SVG for reports, and with matplotlib for `.plot()`."""
