"""Lab Streaming Layer: any amplifier's stream as a source, and an outlet for the decisions."""
