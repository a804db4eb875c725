"""The world as timed samples: serial ports, MQTT payloads, recordings and the simulator."""
