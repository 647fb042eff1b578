name: capped_base_stock
