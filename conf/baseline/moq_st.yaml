name: moq_st
