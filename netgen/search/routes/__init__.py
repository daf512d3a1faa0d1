"""The routes to a passive circuit, one to a file. `netgen.search.loop.routes_for` orders them."""
