"""Thin rclpy shells around the control code. Only this folder imports rclpy."""
