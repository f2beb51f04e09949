"""Real parts: placing springs and struts, choosing from catalogues, and resetting for payloads."""
