"""The sidebar, the theme, and the components that the pages share."""
