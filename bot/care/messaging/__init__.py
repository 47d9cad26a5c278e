"""What we say to people: the outbox, invitations, and the words in use."""
