"""A ward: many daemons, one MQTT broker, and the clients that watch them, without Qt."""
