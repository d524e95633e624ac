apiVersion: v1
kind: Service
metadata:
  name: cellhaul-nats
  labels:
    app.kubernetes.io/name: cellhaul
    app.kubernetes.io/instance: cellhaul
    app.kubernetes.io/component: nats
spec:
  selector:
    app.kubernetes.io/name: cellhaul
    app.kubernetes.io/instance: cellhaul
    app.kubernetes.io/component: nats
  ports:
    - name: nats
      port: 4222
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: cellhaul-nats
  labels:
    app.kubernetes.io/name: cellhaul
    app.kubernetes.io/instance: cellhaul
    app.kubernetes.io/component: nats
spec:
  replicas: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: cellhaul
      app.kubernetes.io/instance: cellhaul
      app.kubernetes.io/component: nats
  serviceName: cellhaul-nats
  podManagementPolicy: Parallel
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes:
          - ReadWriteOnce
        resources:
          requests:
            storage: 1Gi
  template:
    metadata:
      labels:
        app.kubernetes.io/name: cellhaul
        app.kubernetes.io/instance: cellhaul
        app.kubernetes.io/component: nats
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 1000
        runAsGroup: 1000
        fsGroup: 1000
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: nats
          image: nats:2-alpine
          args:
            - --config
            - /etc/cellhaul/nats.conf
          envFrom:
            - secretRef:
                name: cellhaul-nats
          ports:
            - containerPort: 4222
          readinessProbe:
            tcpSocket:
              port: 4222
            periodSeconds: 10
          resources:
            requests:
              cpu: 100m
              memory: 64Mi
          volumeMounts:
            - name: data
              mountPath: /data
            - name: config
              mountPath: /etc/cellhaul
              readOnly: true
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop:
                - ALL
      volumes:
        - name: config
          secret:
            secretName: cellhaul-nats-config
            defaultMode: 288
---
apiVersion: v1
kind: Service
metadata:
  name: cellhaul-redis
  labels:
    app.kubernetes.io/name: cellhaul
    app.kubernetes.io/instance: cellhaul
    app.kubernetes.io/component: redis
spec:
  selector:
    app.kubernetes.io/name: cellhaul
    app.kubernetes.io/instance: cellhaul
    app.kubernetes.io/component: redis
  ports:
    - name: redis
      port: 6379
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: cellhaul-redis
  labels:
    app.kubernetes.io/name: cellhaul
    app.kubernetes.io/instance: cellhaul
    app.kubernetes.io/component: redis
spec:
  replicas: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: cellhaul
      app.kubernetes.io/instance: cellhaul
      app.kubernetes.io/component: redis
  serviceName: cellhaul-redis
  podManagementPolicy: Parallel
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes:
          - ReadWriteOnce
        resources:
          requests:
            storage: 1Gi
  template:
    metadata:
      labels:
        app.kubernetes.io/name: cellhaul
        app.kubernetes.io/instance: cellhaul
        app.kubernetes.io/component: redis
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 1000
        runAsGroup: 1000
        fsGroup: 1000
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: redis
          image: redis:7-alpine
          args:
            - redis-server
            - /etc/cellhaul/redis.conf
          ports:
            - containerPort: 6379
          readinessProbe:
            tcpSocket:
              port: 6379
            periodSeconds: 10
          resources:
            requests:
              cpu: 100m
              memory: 64Mi
          volumeMounts:
            - name: data
              mountPath: /data
            - name: config
              mountPath: /etc/cellhaul
              readOnly: true
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop:
                - ALL
      volumes:
        - name: config
          secret:
            secretName: cellhaul-redis-config
            defaultMode: 288
---
apiVersion: v1
kind: Service
metadata:
  name: cellhaul-agent
  labels:
    app.kubernetes.io/name: cellhaul
    app.kubernetes.io/instance: cellhaul
    app.kubernetes.io/component: agent
spec:
  selector:
    app.kubernetes.io/name: cellhaul
    app.kubernetes.io/instance: cellhaul
    app.kubernetes.io/component: agent
  clusterIP: None
---
apiVersion: v1
kind: Service
metadata:
  name: cellhaul-console
  labels:
    app.kubernetes.io/name: cellhaul
    app.kubernetes.io/instance: cellhaul
    app.kubernetes.io/component: console
spec:
  selector:
    app.kubernetes.io/name: cellhaul
    app.kubernetes.io/instance: cellhaul
    app.kubernetes.io/component: console
  ports:
    - name: console
      port: 8080
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: cellhaul-provider
  labels:
    app.kubernetes.io/name: cellhaul
    app.kubernetes.io/instance: cellhaul
    app.kubernetes.io/component: provider
spec:
  replicas: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: cellhaul
      app.kubernetes.io/instance: cellhaul
      app.kubernetes.io/component: provider
  template:
    metadata:
      labels:
        app.kubernetes.io/name: cellhaul
        app.kubernetes.io/instance: cellhaul
        app.kubernetes.io/component: provider
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 1000
        runAsGroup: 1000
        fsGroup: 1000
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: provider
          image: cellhaul:local
          args:
            - provider
          env:
            - name: CELLHAUL_NETWORK
              value: default
            - name: CELLHAUL_NATS
              value: nats://cellhaul-nats
            - name: CELLHAUL_REDIS
              value: redis://cellhaul-redis
            - name: CELLHAUL_HOST
              value: 0.0.0.0
            - name: CELLHAUL_PORT
              value: "9464"
          envFrom:
            - secretRef:
                name: cellhaul-metrics
            - secretRef:
                name: cellhaul-provider
          ports:
            - name: http
              containerPort: 9464
          startupProbe:
            httpGet:
              path: /healthz
              port: 9464
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 90
          livenessProbe:
            httpGet:
              path: /healthz
              port: 9464
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet:
              path: /readyz
              port: 9464
            periodSeconds: 10
            timeoutSeconds: 5
          resources:
            requests:
              cpu: 200m
              memory: 128Mi
          volumeMounts:
            - name: data
              mountPath: /var/lib/cellhaul
            - name: tmp
              mountPath: /tmp
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop:
                - ALL
      volumes:
        - name: tmp
          emptyDir: {}
        - name: data
          emptyDir: {}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: cellhaul-scheduler-zone-0
  labels:
    app.kubernetes.io/name: cellhaul
    app.kubernetes.io/instance: cellhaul
    app.kubernetes.io/component: scheduler-zone-0
spec:
  replicas: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: cellhaul
      app.kubernetes.io/instance: cellhaul
      app.kubernetes.io/component: scheduler-zone-0
  template:
    metadata:
      labels:
        app.kubernetes.io/name: cellhaul
        app.kubernetes.io/instance: cellhaul
        app.kubernetes.io/component: scheduler-zone-0
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 1000
        runAsGroup: 1000
        fsGroup: 1000
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: scheduler
          image: cellhaul:local
          args:
            - scheduler
            - --zone=zone-0
          env:
            - name: CELLHAUL_NETWORK
              value: default
            - name: CELLHAUL_NATS
              value: nats://cellhaul-nats
            - name: CELLHAUL_REDIS
              value: redis://cellhaul-redis
            - name: CELLHAUL_HOST
              value: 0.0.0.0
            - name: CELLHAUL_PORT
              value: "9464"
          envFrom:
            - secretRef:
                name: cellhaul-metrics
            - secretRef:
                name: cellhaul-scheduler
          ports:
            - name: http
              containerPort: 9464
          startupProbe:
            httpGet:
              path: /healthz
              port: 9464
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 90
          livenessProbe:
            httpGet:
              path: /healthz
              port: 9464
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet:
              path: /readyz
              port: 9464
            periodSeconds: 10
            timeoutSeconds: 5
          resources:
            requests:
              cpu: 200m
              memory: 128Mi
          volumeMounts:
            - name: data
              mountPath: /var/lib/cellhaul
            - name: tmp
              mountPath: /tmp
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop:
                - ALL
      volumes:
        - name: tmp
          emptyDir: {}
        - name: data
          emptyDir: {}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: cellhaul-agent
  labels:
    app.kubernetes.io/name: cellhaul
    app.kubernetes.io/instance: cellhaul
    app.kubernetes.io/component: agent
spec:
  replicas: 9
  selector:
    matchLabels:
      app.kubernetes.io/name: cellhaul
      app.kubernetes.io/instance: cellhaul
      app.kubernetes.io/component: agent
  serviceName: cellhaul-agent
  podManagementPolicy: Parallel
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes:
          - ReadWriteOnce
        resources:
          requests:
            storage: 1Gi
  template:
    metadata:
      labels:
        app.kubernetes.io/name: cellhaul
        app.kubernetes.io/instance: cellhaul
        app.kubernetes.io/component: agent
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 1000
        runAsGroup: 1000
        fsGroup: 1000
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: agent
          image: cellhaul:local
          command:
            - sh
            - -c
            - . /run/cellhaul/pod.sh && exec cellhaul agent "$@"
          env:
            - name: CELLHAUL_NETWORK
              value: default
            - name: CELLHAUL_NATS
              value: nats://cellhaul-nats
            - name: CELLHAUL_HOST
              value: 0.0.0.0
            - name: CELLHAUL_PORT
              value: "9464"
            - name: POD_NAME
              valueFrom:
                fieldRef:
                  fieldPath: metadata.name
          envFrom:
            - secretRef:
                name: cellhaul-metrics
          ports:
            - name: http
              containerPort: 9464
          startupProbe:
            httpGet:
              path: /healthz
              port: 9464
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 90
          livenessProbe:
            httpGet:
              path: /healthz
              port: 9464
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet:
              path: /readyz
              port: 9464
            periodSeconds: 10
            timeoutSeconds: 5
          resources:
            requests:
              cpu: 20m
              memory: 80Mi
          volumeMounts:
            - name: data
              mountPath: /var/lib/cellhaul
            - name: tmp
              mountPath: /tmp
            - name: pods
              mountPath: /run/cellhaul/pod.sh
              subPathExpr: $(POD_NAME)
              readOnly: true
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop:
                - ALL
      volumes:
        - name: tmp
          emptyDir: {}
        - name: pods
          secret:
            secretName: cellhaul-agent
            defaultMode: 288
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: cellhaul-console
  labels:
    app.kubernetes.io/name: cellhaul
    app.kubernetes.io/instance: cellhaul
    app.kubernetes.io/component: console
spec:
  replicas: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: cellhaul
      app.kubernetes.io/instance: cellhaul
      app.kubernetes.io/component: console
  template:
    metadata:
      labels:
        app.kubernetes.io/name: cellhaul
        app.kubernetes.io/instance: cellhaul
        app.kubernetes.io/component: console
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 1000
        runAsGroup: 1000
        fsGroup: 1000
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: console
          image: cellhaul:local
          args:
            - console
          env:
            - name: CELLHAUL_NETWORK
              value: default
            - name: CELLHAUL_NATS
              value: nats://cellhaul-nats
            - name: CELLHAUL_REDIS
              value: redis://cellhaul-redis
            - name: CELLHAUL_HOST
              value: 0.0.0.0
            - name: CELLHAUL_PORT
              value: "8080"
          envFrom:
            - secretRef:
                name: cellhaul-console
          ports:
            - name: http
              containerPort: 8080
          startupProbe:
            httpGet:
              path: /healthz
              port: 8080
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 90
          livenessProbe:
            httpGet:
              path: /healthz
              port: 8080
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet:
              path: /readyz
              port: 8080
            periodSeconds: 10
            timeoutSeconds: 5
          resources:
            requests:
              cpu: 200m
              memory: 128Mi
          volumeMounts:
            - name: data
              mountPath: /var/lib/cellhaul
            - name: tmp
              mountPath: /tmp
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop:
                - ALL
      volumes:
        - name: tmp
          emptyDir: {}
        - name: data
          emptyDir: {}
