"""Starting a Spark session, and all that depends on its kind: jars, settings, paths, the JVM and its failures."""
