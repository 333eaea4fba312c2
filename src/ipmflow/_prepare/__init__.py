"""From any integer problem to the clean networks that engines take, and back."""
