# Many items under a minimum order, with seasonal demand fitted to a sales file.
_target_: invenv.data.moq_from_sales
sales: ???
min_order: ???
horizon: 52
lead_time: 0
margin: 1.0
holding_cost: 0.02
