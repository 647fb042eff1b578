name: rss_heuristic
