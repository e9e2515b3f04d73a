"""What has really happened. It binds nothing itself, so a model with facts becomes one of what they mean from `now` on."""
