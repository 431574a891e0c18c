apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: pixelgate
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: pixelgate }
  minReplicas: 2
  maxReplicas: 50
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: { type: Utilization, averageUtilization: 65 }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: pixelgate
spec:
  maxUnavailable: 25%
  selector:
    matchLabels: { app: pixelgate }
