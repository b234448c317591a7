"""The small programs that support the services on a deployed host, and the doctor that checks the host."""
