"""What makes an anchored model's score a log-odds ratio, with or without learning; and the tuned constants."""
