"""The checks that run before a route: host name, rate limits, authentication and roles."""
