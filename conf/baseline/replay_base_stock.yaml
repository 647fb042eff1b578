name: replay_base_stock
