"""What each plot shows, as a chart with its caption."""
