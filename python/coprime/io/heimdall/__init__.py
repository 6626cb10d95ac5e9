"""Heimdall, the server of a KrakenSDR: its two generations of protocol, a client and a stand-in."""
