"""Use cases. Each runs inside one transaction, and queues what it has to say."""
