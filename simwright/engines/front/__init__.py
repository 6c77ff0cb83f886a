"""The engines that search for the front of several objectives."""
