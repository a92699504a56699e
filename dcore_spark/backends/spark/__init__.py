"""The Spark back end, which runs every algorithm at any size."""
