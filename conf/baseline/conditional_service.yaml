name: conditional_service
