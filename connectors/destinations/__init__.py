"""Where events are sent: webhooks, and email and chat."""
