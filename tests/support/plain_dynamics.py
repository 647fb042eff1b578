"""The dynamics in plain Python, written from the problem format and not from the kernels."""

import math
from fractions import Fraction


class PlainItem:
    def __init__(self, problem):
        self.problem, self.period, self.next_review = problem, 0, 0
        self.ages = [0] * max(problem.initial_stock, 0)  # one entry for each unit on the shelf
        self.waiting = max(-problem.initial_stock, 0)
        self.due = {}

    def arrive(self):
        self.ages = self.ages + [0] * self.due.pop(self.period, 0)

    def position(self):
        return len(self.ages) - self.waiting + sum(self.due.values())

    def step(self, order, demand, interval=1):
        p = self.problem
        order = max(min(order, p.stock_cap - self.position()), 0)
        review = p.review_cost > 0 and self.period == self.next_review
        if review:
            self.next_review += max(interval, 1)
        elif p.review_cost:
            order = 0
        self.due[self.period + p.lead_time] = order
        self.arrive()

        wanted = self.waiting + demand
        sales = min(wanted, len(self.ages))
        self.ages = sorted(self.ages, reverse=p.issuing == "fifo")[sales:]
        kept = [age + 1 for age in self.ages if age + 1 < (p.shelf_life or math.inf)]
        waste, shortage = len(self.ages) - len(kept), wanted - sales
        filled = max(sales - self.waiting, 0)
        self.ages, self.waiting = kept, math.floor(Fraction(str(p.backlog)) * shortage)

        reward = p.price * sales - p.unit_cost * order - p.order_cost * (order > 0)
        reward -= p.review_cost * (review and (self.period > 0 or order > 0))
        reward -= p.holding_cost * len(kept) + p.shortage_cost * shortage + p.waste_cost * waste
        self.period += 1
        self.arrive()
        amounts = {"sales": sales, "filled": filled, "shortage": shortage, "waste": waste}
        return reward, amounts | {"order": order, "stock": len(kept)}


class PlainAssortment:
    def __init__(self, problem):
        self.problem, self.stock = problem, list(problem.initial_stock)
        self.on_the_way = [[0] * problem.item_count] * problem.lead_time

    def step(self, orders, demand):
        p = self.problem
        rejected = (
            0 < sum(n * size for n, size in zip(orders, p.unit_size, strict=True)) < p.min_order
        )
        self.on_the_way = [*self.on_the_way, [0] * len(orders) if rejected else list(orders)]
        reward = 0
        for item, arriving in enumerate(self.on_the_way.pop(0)):
            sold = min(self.stock[item] + arriving, demand[item])
            self.stock[item] += arriving - sold
            reward += p.margin[item] * sold - p.holding_cost[item] * self.stock[item]
        return reward, rejected
