name: percentile
