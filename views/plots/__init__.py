"""The views that follow the player, in plain Bokeh. Every other figure is one of `bpmm_core.plot`.

Each is built once and then only has its data swapped, which keeps scrubbing quick. What they draw comes from
`bpmm_core.layout`, as it does for their HoloViews forms.
"""
