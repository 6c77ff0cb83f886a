"""The HTTP conventions that hold on every route: keys, bodies, errors and the OpenAPI document."""
