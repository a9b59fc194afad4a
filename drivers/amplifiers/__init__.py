"""Amplifiers. Each route is a `Link` that only fetches samples; one `Amplifier` does the rest for all of them."""
