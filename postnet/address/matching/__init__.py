"""From text, or candidates for its characters, to the addresses that it could be, and the answer."""
