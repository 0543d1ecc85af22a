"""Composes mail of any kind from independent choices, and captures it.

    choices -> parties -> letters, forms or carriers -> events -> scenes -> drawing -> capture

Up to `scenes` a piece is only text and boxes, in millimetres. That is quick, and is all that the tagger needs
to learn from.
"""
