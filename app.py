"""For `panel serve app.py`. On your own machine, the `bpmm-explorer` command is simpler and safer."""

from bpmm_views.application import create_page
from bpmm_views.server.access import Access

create_page(Access.from_environment()).servable()
