name: moq_rsq
