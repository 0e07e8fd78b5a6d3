"""The rules that join several keys, and the words for a mistake. `config.rules` applies them."""
