"""Sensors that publish over MQTT: whose a message is, and the readings in it."""
