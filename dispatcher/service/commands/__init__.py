"""From a frame to its reply: parse the command, admit it against the state, and answer."""
