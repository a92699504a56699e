"""Start a Spark session, and handle what depends on its kind: jars, settings, paths, the JVM and its failures."""
