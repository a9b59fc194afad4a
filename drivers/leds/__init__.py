"""LED boxes on serial ports. docs/leds.md gives the protocol and the wiring."""
