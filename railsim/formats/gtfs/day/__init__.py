"""What a feed says of one service day."""
