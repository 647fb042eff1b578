name: base_stock
